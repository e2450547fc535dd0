"""Drawing samples, from a plan or from the censoring that data show."""
