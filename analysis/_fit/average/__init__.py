"""The recommended fit: an average over cuts of the data and over forms of the scaling law."""
