"""Layer styles. A style is a function of a scratch layer, which has the output's fields, and of the output's frame.

It sets that layer's renderer and labels. It runs on a background thread, so it uses no project, context or GUI object.
"""
