"""Less-adjustable robustness: small pools of paths that serve every scenario, and bounds on their size."""
