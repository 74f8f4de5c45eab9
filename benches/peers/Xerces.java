import java.io.File;
import javax.xml.XMLConstants;
import javax.xml.transform.stream.StreamSource;
import javax.xml.validation.SchemaFactory;
import javax.xml.validation.Validator;

/** Validates documents against a schema with the JDK's Xerces, offline. Exits with 1 at the first error. */
public class Xerces {
    public static void main(String[] arguments) throws Exception {
        SchemaFactory factory = SchemaFactory.newInstance(XMLConstants.W3C_XML_SCHEMA_NS_URI);
        factory.setProperty(XMLConstants.ACCESS_EXTERNAL_SCHEMA, "file");
        factory.setProperty(XMLConstants.ACCESS_EXTERNAL_DTD, "file");
        Validator validator = factory.newSchema(new File(arguments[0])).newValidator();
        for (int at = 1; at < arguments.length; at++) {
            validator.validate(new StreamSource(new File(arguments[at])));
        }
    }
}
