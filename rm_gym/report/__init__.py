"""Tables, figures, the HTML page and the reproduction of the paper."""
