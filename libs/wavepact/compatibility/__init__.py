"""Who interferes with whom: nuisance fields, usable fields, the collision rule and site rules.

`results`, `collision_rule` and `site_rules` import quickly. The other public modules load numba.
"""
