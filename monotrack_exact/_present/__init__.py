"""Results in words, formulas and pictures. Reports build a `document.Document`; renderers write it out."""
