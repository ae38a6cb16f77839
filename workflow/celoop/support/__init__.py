"""What every layer needs: errors, stored files, text, settings, leases, progress."""
