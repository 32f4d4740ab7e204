"""What serves only earlier formats: the steps up from each, and adopting what format 1 published."""
