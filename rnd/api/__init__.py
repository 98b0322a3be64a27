"""The functions that `rnd` exports. Import them from `rnd`: these modules are private."""
