CREATE TABLE `t` (`id` int, `x` int) ENGINE=MyISAM;
INSERT INTO `t` VALUES (1,1),(1,2);
