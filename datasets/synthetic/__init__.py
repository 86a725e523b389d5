"""Synthetic fleets: a plain one of any size whose true rates are known, and the demo's."""
