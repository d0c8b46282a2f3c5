"""How a desk's own table is read: by our headings, or through a mapping file."""
