"""Channel files: `formats` lists a file's variables, `layout` settles their axes, `load` reads them."""
