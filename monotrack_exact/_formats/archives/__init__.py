"""Files of named arrays. A .mat file is turned into an .npz archive, and a plant is then found in either alike."""
