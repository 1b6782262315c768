"""What a flow may compute: `${...}` references, and conditions."""
