"""What each command prints, as blocks for `layout`. ASCII only, for any encoding."""
