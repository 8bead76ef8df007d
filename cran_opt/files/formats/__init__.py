"""Tables, arrays and documents as people save them, whatever they hold."""
