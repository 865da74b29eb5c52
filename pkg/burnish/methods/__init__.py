"""One module a method. Import the classes from `burnish` itself."""
