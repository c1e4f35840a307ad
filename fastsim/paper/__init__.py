"""The tables of Verrijdt and de Kok (1993), and `reproduce`."""
