"""The method of Proïa, Panloup, Trabelsi and Clotault, exactly."""
