"""What the record shows, in numbers. The report, the plots and the 3-D views draw from here."""
