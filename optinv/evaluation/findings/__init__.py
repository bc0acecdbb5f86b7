"""What a reader must know about a result: one list, which every rendering shows as it is."""
