"""What users ask: each study puts its question to an engine."""
