"""One module per file format. Each gives sheets of text and knows nothing of what the columns mean."""
