"""Graphs with attributes: GraphML, GML, node-link JSON, and libraries' objects."""
