"""Versions of the program and of what it stores."""

VERSION = "0.1.0"

# Of a published run. Work files and parsed files are private to one VERSION.
FORMAT_VERSION = 1
