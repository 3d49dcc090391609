"""Pure numerics: reference properties, fits, uncertainty, and readers of tables and traces."""
