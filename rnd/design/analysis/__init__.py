"""What is asked of a finished design: its check, stress tests and explanations. The methods use none of this code."""
