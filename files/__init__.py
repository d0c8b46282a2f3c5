"""Reading files. The modules here decode bytes into text and tables. The subfolders know the formats."""
