"""What a careful person checks in a table of counts, whichever tool wrote it and in whichever format.

`columns` compares columns of numbers with each other. `features` and `samples` check a whole reading: they
mend what is certain, and warn of the rest.
"""
