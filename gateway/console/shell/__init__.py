"""What every page needs: who is visiting, the language, and rendering."""
