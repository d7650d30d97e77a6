"""Tables, as people, spreadsheets and data frames hold them."""
