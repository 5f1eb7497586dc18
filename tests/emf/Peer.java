import java.io.File;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.*;
import org.eclipse.emf.common.util.URI;
import org.eclipse.emf.ecore.*;
import org.eclipse.emf.ecore.resource.*;
import org.eclipse.emf.ecore.resource.impl.*;
import org.eclipse.emf.ecore.resource.impl.BinaryResourceImpl.BinaryIO;
import org.eclipse.emf.ecore.util.*;
import org.eclipse.emf.ecore.xmi.impl.*;

/**
 * The real EMF library, as the other side of an exchange.
 *
 * <p>{@code xmi ECORE FILE...} loads each binary resource and saves it as FILE.xmi.
 * {@code generate ECORE FOLDER SEED COUNT} saves random resources of any metamodel as N.bin and N.bin.xmi, in
 * version 1.0 and in each of the 32 styles of version 1.1.
 */
public class Peer {
    static final ResourceSet SET = new ResourceSetImpl();
    static final List<EClass> CLASSES = new ArrayList<>();
    static final String ALPHABET = "ab7 -/#\u00aa\u00bf\u00e9\u00ff\u0100\u20ac";
    static Random random;

    public static void main(String[] arguments) throws Exception {
        TimeZone.setDefault(TimeZone.getTimeZone("UTC"));
        SET.getResourceFactoryRegistry().getExtensionToFactoryMap().put("ecore", new EcoreResourceFactoryImpl());
        SET.getResource(uri(arguments[1]), true).getAllContents().forEachRemaining(object -> {
            if (object instanceof EPackage found) SET.getPackageRegistry().put(found.getNsURI(), found);
            if (object instanceof EClass found && !found.isAbstract()) CLASSES.add(found);
        });
        if (arguments[0].equals("xmi")) {
            for (int at = 2; at < arguments.length; at++) {
                Resource resource = binary(arguments[at]);
                resource.load(null);
                saveXmi(resource);
            }
            return;
        }
        for (int number = 0; number < Integer.parseInt(arguments[4]); number++) {
            random = new Random(Long.parseLong(arguments[3]) + number);
            Resource resource = binary(arguments[2] + "/" + number + ".bin");
            fill(resource);
            resource.save(options(number % 33));
            saveXmi(resource);
        }
    }

    static URI uri(String path) {
        return URI.createFileURI(new File(path).getAbsolutePath());
    }

    static Resource binary(String path) {
        Resource resource = new BinaryResourceImpl(uri(path));
        SET.getResources().add(resource);
        return resource;
    }

    static void saveXmi(Resource resource) throws Exception {
        Resource xmi = new XMIResourceImpl(resource.getURI().appendFileExtension("xmi"));
        xmi.getContents().addAll(resource.getContents());
        xmi.save(Map.of("ENCODING", "UTF-8", "SAVE_TYPE_INFORMATION", true));
    }

    static Map<String, Object> options(int style) {
        if (style == 32) return Map.of();
        return Map.of(
                BinaryResourceImpl.OPTION_VERSION, BinaryIO.Version.VERSION_1_1,
                BinaryResourceImpl.OPTION_STYLE_BINARY_FLOATING_POINT, (style & 1) != 0,
                BinaryResourceImpl.OPTION_STYLE_BINARY_DATE, (style & 2) != 0,
                BinaryResourceImpl.OPTION_STYLE_PROXY_ATTRIBUTES, (style & 4) != 0,
                BinaryResourceImpl.OPTION_STYLE_BINARY_ENUMERATOR, (style & 8) != 0,
                BinaryResourceImpl.OPTION_STYLE_DATA_CONVERTER, (style & 16) != 0);
    }

    static void fill(Resource resource) {
        List<EObject> objects = new ArrayList<>();
        for (int count = 1 + random.nextInt(30); count > 0; count--) objects.add(EcoreUtil.create(pick(CLASSES)));
        for (EObject object : objects) {
            for (EStructuralFeature feature : object.eClass().getEAllStructuralFeatures()) {
                boolean isContainer = feature instanceof EReference reference && reference.isContainer();
                if (isContainer || FeatureMapUtil.isFeatureMap(feature) || random.nextInt(3) == 0) continue;
                for (int count = feature.isMany() ? random.nextInt(4) : 1; count > 0; count--) {
                    set(object, feature, feature instanceof EReference reference
                            ? target(object, reference, objects)
                            : value((EDataType) feature.getEType()));
                }
            }
        }
        Collections.shuffle(objects, random);
        for (EObject object : objects) if (object.eContainer() == null) resource.getContents().add(object);
    }

    @SuppressWarnings("unchecked")
    static void set(EObject object, EStructuralFeature feature, Object value) {
        if (value == null) return;
        if (feature.isMany()) ((List<Object>) object.eGet(feature, false)).add(value);
        else object.eSet(feature, value);
    }

    static EObject target(EObject from, EReference reference, List<EObject> objects) {
        EClass type = reference.getEReferenceType();
        if (reference.isResolveProxies() && !type.isAbstract() && random.nextInt(8) == 0) {
            InternalEObject proxy = (InternalEObject) EcoreUtil.create(type);
            proxy.eSetProxyURI(URI.createURI(pick(List.of("absent.bin#/", "urn:absent#id", "a/b.xmi#//@x.")) + random.nextInt(9)));
            return proxy;
        }
        List<EObject> fitting = objects.stream()
                .filter(to -> type.isInstance(to))
                .filter(to -> !reference.isContainment() || to.eContainer() == null && !EcoreUtil.isAncestor(to, from))
                .toList();
        return fitting.isEmpty() ? null : pick(fitting);
    }

    static Object value(EDataType type) {
        if (type instanceof EEnum literals) return pick(literals.getELiterals());
        return switch (type.getInstanceClass().getSimpleName().toLowerCase(Locale.ROOT)) {
            case "boolean" -> random.nextBoolean();
            case "byte" -> (byte) random.nextInt();
            case "char", "character" -> (char) random.nextInt();
            case "short" -> (short) random.nextInt();
            case "int", "integer" -> random.nextInt();
            case "long" -> random.nextLong();
            case "float" -> pick(List.of(Float.intBitsToFloat(random.nextInt()), random.nextInt(999) / 10f, Float.NaN));
            case "double" -> pick(List.of(Double.longBitsToDouble(random.nextLong()), 2e23, -1 / 0.0, random.nextDouble()));
            case "bigdecimal" -> new BigDecimal(new BigInteger(random.nextInt(90), random), random.nextInt(30) - 9);
            case "biginteger" -> new BigInteger(random.nextInt(200), random).negate();
            case "byte[]" -> BigInteger.valueOf(random.nextLong()).toByteArray();
            case "date" -> new Date(random.nextLong(-62_000_000_000_000L, 300_000_000_000_000L) >> random.nextInt(8));
            case "string" -> text();
            default -> null;
        };
    }

    static String text() {
        StringBuilder text = new StringBuilder();
        for (int count = random.nextInt(9); count > 0; count--) text.append(ALPHABET.charAt(random.nextInt(ALPHABET.length())));
        return random.nextInt(9) == 0 ? text + "\ud83d\ude00" : text.toString();
    }

    static <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
