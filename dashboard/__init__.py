"""The report, live pages and exports. They read published results only."""
