"""The paper's predictions, and the methods that solve them. Nothing here simulates."""
