"""The rules: hand-designed policies that see only what a handset would."""
