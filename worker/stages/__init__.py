"""What the tasks of each stage do. Stage `a.b` is the function `b` of the module `a` here."""
