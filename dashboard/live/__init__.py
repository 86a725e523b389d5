"""`fleetrel serve`: live pages, and the tables as JSON and CSV. It only reads."""
