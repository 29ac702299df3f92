CREATE TABLE `customer` (`id` int NOT NULL, `name` varchar(20), `city` varchar(20), PRIMARY KEY (`id`))
  ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `customer` VALUES (1,'ann','Lyon'),(2,'Bo','lyon'),(3,'Cy','Oslo');
/*!50001 CREATE ALGORITHM=UNDEFINED */
/*!50013 DEFINER=`root`@`localhost` SQL SECURITY DEFINER */
/*!50001 VIEW `locals` AS select `customer`.`name` AS `name` from `customer` where `customer`.`city` = 'Lyon' */;
