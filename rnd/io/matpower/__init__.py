"""MATPOWER's case files, with PowerModels' candidate branches."""
