"""Who interferes with whom: nuisance fields, usable fields, the collision rule and site rules.

`results`, `collision_rule`, `approximation` and `site_rules` import quickly. The other modules load
numba.
"""
