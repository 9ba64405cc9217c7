"""What a collaborator receives: the report and the first look as HTML pages, and the tables as files."""
