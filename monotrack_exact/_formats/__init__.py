"""Readers and writers: users' values, files and other libraries' objects. No user's text is ever evaluated."""
