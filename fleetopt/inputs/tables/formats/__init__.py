"""One module per file format. Each gives sheets of text, and leaves their meaning to others."""
