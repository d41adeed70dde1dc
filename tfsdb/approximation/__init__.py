"""The context-free approximation of a unification grammar.

The method is that of Kiefer and Krieger, "An Efficient Typed Feature Structure Index: Theory and
Implementation", section 2.
"""
