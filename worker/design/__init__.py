"""From the design tables to the arguments of the formulas, with the checks that users' rows need."""
