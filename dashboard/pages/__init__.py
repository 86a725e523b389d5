"""What the report and the live pages share. Sections turn results into blocks, and templates draw the blocks."""
