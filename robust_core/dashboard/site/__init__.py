"""The forms under My site: demand files, equipment and tariffs."""
