"""What every package needs: errors, array types, compilation, vectors, files and the cache."""
