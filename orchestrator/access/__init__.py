"""Who may do what: keys, permissions and sign-in."""
