"""The `sunsoak` command."""
