"""The MIPs."""
